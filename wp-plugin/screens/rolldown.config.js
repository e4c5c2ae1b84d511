// Paths are from the project's root, where the build runs.
export default {
  input: { editor: 'wp-plugin/screens/editor/index.tsx' },
  tsconfig: 'wp-plugin/screens/tsconfig.json',
  logLevel: 'warn',
  output: { dir: 'wp-plugin/gatehouse/build', format: 'iife' },
};
