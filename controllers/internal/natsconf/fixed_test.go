package natsconf

import (
	"reflect"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"
)

func TestWhatNSQTakesUpOnlyAtTheStart(t *testing.T) {
	before := FixedOf(inputsFor([]byte("spec: {nsq: {}}")))
	for fields, restarts := range map[string]bool{
		"nsq: {maxAttempts: 3}": false, "nsq: {}, auth: {token: {secretName: s, key: admin}}": false,

		"nsq: {syncInterval: 1s}": true, "nsq: {maxStore: 1Gi}": true, "nsq: {account: a}": true,
		"nsq: {bridges: [{subject: a, topic: t}]}": true, "nsq: {}, tls: {secretName: s}": true,
	} {
		if changed := !reflect.DeepEqual(FixedOf(inputsFor([]byte("spec: {"+fields+"}"))), before); changed != restarts {
			t.Errorf("%s: changed: %t", fields, changed)
		}
	}
}

func TestAnOperatorsJWTNamesTheSystemAccount(t *testing.T) {
	inputs := inputsFor([]byte("spec: {auth: {operator: {jwt: {secretName: s, key: operator.jwt}, accountsSecretName: s}}}"))
	operator := must(nkeys.CreateOperator())
	claims := jwt.NewOperatorClaims(must(operator.PublicKey()))
	claims.SystemAccount = must(must(nkeys.CreateAccount()).PublicKey())
	inputs.Secrets["s"]["operator.jwt"] = []byte(must(claims.Encode(operator)) + "\n")
	if got := FixedOf(inputs).SystemAccount; string(got) != claims.SystemAccount {
		t.Errorf("got %q", got)
	}
}
