module github.com/eider-mq/eider/hack/tools/nats

go 1.26.0

require github.com/nats-io/natscli v0.5.0

tool github.com/nats-io/natscli/nats
