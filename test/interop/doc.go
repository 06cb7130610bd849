// Package interop tests the eider program from outside. It holds the same
// conversations with eider and with nats-server and compares the answers, and it
// runs the Go, JavaScript and C clients against eider.
//
// The tests have the build tag interop; hack/interop.sh installs what they need
// and runs them. With -v they print every conversation and nats-server's answers.
// The flags -seed and -conversations explore more random conversations.
//
// EIDER_BINARY names a program to test in place of a fresh build. Naming
// nats-server there checks that the tests themselves are deterministic.
package interop
