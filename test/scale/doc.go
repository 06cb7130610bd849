// Package scale measures how the mesh grows, for the figures in docs/clustering.md.
//
// Its tests have the build tag scale, need root, and are no part of CI:
//
//	make build
//	sudo EIDER_BINARY=$PWD/bin/eider go test -tags scale -v ./test/scale
package scale
