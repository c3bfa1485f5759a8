FROM node:24-slim AS build
WORKDIR /opt/loader
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run package -- "$(node -p process.arch)" && mv build/loader-linux-* /loader

FROM debian:trixie-slim AS base
COPY --from=build /loader /usr/local/bin/loader
RUN useradd --uid 1000 --create-home loader
WORKDIR /home/loader
ENTRYPOINT ["loader"]
CMD ["help"]

# For a composer inside a cluster: docker build --target composer
FROM base AS composer
RUN apt-get update && apt-get install -y --no-install-recommends kubectl && rm -rf /var/lib/apt/lists/*
USER 1000:1000

FROM base
# A number, since Kubernetes cannot tell from a name that the user is not root.
USER 1000:1000
