# hack/image builds the same image without a Docker daemon: keep the two alike.
# The name is in full because buildah and podman, unlike Docker, assume no registry.
FROM --platform=$BUILDPLATFORM docker.io/library/golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
# One to a line, since buildah 1.28 ignores the rest.
ARG TARGETARCH
ARG VERSION
RUN . hack/go-env.sh && GOARCH=$TARGETARCH go_build_release -o /out/ ./cmd/...

FROM scratch
COPY --from=build /out/ /usr/local/bin/
ENV PATH=/usr/local/bin
# Numeric, so that the kubelet can verify runAsNonRoot.
USER 65532:65532
ENTRYPOINT ["/usr/local/bin/eider"]
