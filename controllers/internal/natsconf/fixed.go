package natsconf

import (
	"github.com/nats-io/jwt/v2"

	"github.com/eider-mq/eider/api/v1alpha1"
)

// Fixed is what in the files a broker takes up only when it starts, so a change must replace the pods. A new field
// must be left out of the JSON when empty, or an upgrade would restart every cluster.
type Fixed struct {
	// PlainRoutes is here since a reload keeps the routes that exist, with or without their encryption.
	PlainRoutes   bool                 `json:"plainRoutes,omitempty"`
	SystemAccount v1alpha1.AccountName `json:"systemAccount,omitempty"`
	NSQ           *v1alpha1.NSQ        `json:"nsq,omitempty"`
	// NSQByName says that lookups give the pod's name, not its address.
	NSQByName bool `json:"nsqByName,omitempty"`
}

// FixedOf returns that of inputs which Render accepts.
func FixedOf(inputs Inputs) Fixed {
	spec := &inputs.Cluster.Spec
	fixed := Fixed{PlainRoutes: spec.Routes.NoTLS}
	if spec.NSQ != nil {
		fixed.NSQ, fixed.NSQByName = spec.NSQ.DeepCopy(), spec.TLS != nil
		fixed.NSQ.MaxAttempts = 0
	}
	if spec.Auth == nil {
		return fixed
	}
	fixed.SystemAccount = spec.Auth.SystemAccount
	if operator := spec.Auth.Operator; operator != nil {
		if claims, err := jwt.DecodeOperatorClaims(bareJWT(inputs.Secrets[operator.JWT.SecretName][operator.JWT.Key])); err == nil {
			fixed.SystemAccount = v1alpha1.AccountName(claims.SystemAccount)
		}
	}
	return fixed
}
