// Package soak runs a cluster for a long time under traffic, churn, reloads, rolls and
// kills, and checks that it leaks nothing and keeps its delivery promises.
//
// Its test has the build tag soak, and is no part of CI. Run it with make soak; see docs/soak.md.
package soak
