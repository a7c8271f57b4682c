# From the root of the checkout: docker build -f cluster/Dockerfile -t triadic:0.2.0 .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY Cargo.toml Cargo.lock build.rs README.md ./
COPY src src
# Cargo reads every member of the workspace, though it builds only the tool.
COPY python python
RUN cargo build --release --locked

FROM debian:bookworm-slim
COPY --from=build /source/target/release/triadic /usr/local/bin/
USER 10001
ENTRYPOINT ["triadic"]
