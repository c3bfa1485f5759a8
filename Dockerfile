FROM node:24-slim AS build
WORKDIR /opt/loader
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:24-slim
WORKDIR /opt/loader
COPY --from=build /opt/loader/package.json ./
COPY --from=build /opt/loader/node_modules node_modules
COPY --from=build /opt/loader/dist dist
RUN chmod +x dist/src/cli/main.js && ln -s /opt/loader/dist/src/cli/main.js /usr/local/bin/loader
# A number, since Kubernetes cannot tell from a name that the user is not root.
USER 1000:1000
WORKDIR /home/node
ENTRYPOINT ["loader"]
CMD ["help"]
