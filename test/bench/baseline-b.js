// Baseline B: a bare server that makes one prepared query for each request.
import { createServer } from 'node:http';
import { createPool } from 'mysql2';

const SQL = 'select license_key, status, expires_at from wp_gh_licenses where license_key = ?';
const pool = createPool({ uri: process.env.DATABASE_URL, connectionLimit: 10 });

createServer((request, response) => {
  let form = '';
  request.on('data', (chunk) => {
    form += chunk;
  });
  request.on('end', () => {
    pool.execute(SQL, [new URLSearchParams(form).get('license_key')], (error, rows) => {
      response.statusCode = error ? 500 : 200;
      response.setHeader('Content-Type', 'application/json');
      response.end(JSON.stringify(rows?.[0] ?? null));
    });
  });
}).listen(process.env.PORT, '127.0.0.1');
