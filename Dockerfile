FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked --bin quietzone

FROM debian:bookworm-slim
# The certificates are for TLS to Postgres, and curl is for health checks.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --create-home --home-dir /data quietzone
COPY --from=build /src/target/release/quietzone /usr/local/bin/quietzone
USER 10001
# Without QUIETZONE_DATABASE, the SQLite file goes here.
WORKDIR /data
VOLUME /data
EXPOSE 8080
ENTRYPOINT ["quietzone"]
CMD ["serve", "--listen", "0.0.0.0:8080"]
