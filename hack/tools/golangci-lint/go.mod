module github.com/eider-mq/eider/hack/tools/golangci-lint

go 1.26.0

require github.com/golangci/golangci-lint/v2 v2.15.0

tool github.com/golangci/golangci-lint/v2/cmd/golangci-lint
