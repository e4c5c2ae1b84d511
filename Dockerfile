FROM node:22-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-slim
ENV NODE_ENV=production GATEHOUSE_HOST=0.0.0.0 GATEHOUSE_STORAGE_DIR=/var/lib/gatehouse
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY package.json ./
COPY bin bin
COPY --from=build /app/wp-plugin wp-plugin
RUN ln -s /app/bin/gatehouse.js /usr/local/bin/gatehouse && install -d -o node -g node -m 700 /var/lib/gatehouse
USER node
VOLUME /var/lib/gatehouse
EXPOSE 8787
HEALTHCHECK CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.GATEHOUSE_PORT || 8787}/readyz`).then((answer) => process.exit(answer.ok ? 0 : 1))"]
ENTRYPOINT ["gatehouse"]
CMD ["serve"]
