package children

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"path"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	"github.com/eider-mq/eider/api/v1alpha1"
)

const (
	configVolume       = "config"
	configDirectory    = "/etc/eider"
	checksumAnnotation = "nats.eider.io/config-checksum"
	podNameVariable    = "POD_NAME"
	podIPVariable      = "POD_IP"
)

// podTemplate must not depend on the number of brokers: any change to it restarts them all.
func podTemplate(cluster *v1alpha1.NatsCluster, defaultImage string, auth PeerAuth) *corev1ac.PodTemplateSpecApplyConfiguration {
	return corev1ac.PodTemplateSpec().
		WithLabels(Labels(cluster)).
		WithAnnotations(map[string]string{checksumAnnotation: configChecksum(cluster, auth)}).
		WithSpec(corev1ac.PodSpec().
			WithAutomountServiceAccountToken(false).
			WithEnableServiceLinks(false).
			// The user comes from the image, which leaves OpenShift free to assign another.
			WithSecurityContext(corev1ac.PodSecurityContext().
				WithRunAsNonRoot(true).
				WithSeccompProfile(corev1ac.SeccompProfile().WithType(corev1.SeccompProfileTypeRuntimeDefault))).
			WithContainers(brokerContainer(cluster, defaultImage)).
			WithVolumes(configFiles(cluster)))
}

// configChecksum restarts the brokers when their files change, since they read them only at start.
func configChecksum(cluster *v1alpha1.NatsCluster, auth PeerAuth) string {
	sum := sha256.Sum256(slices.Concat([]byte(brokerConfig(cluster)), auth.routeAuth, auth.gossipKeys))
	return hex.EncodeToString(sum[:])
}

// configFiles puts nats.conf and the fragments that it includes in one directory.
func configFiles(cluster *v1alpha1.NatsCluster) *corev1ac.VolumeApplyConfiguration {
	return corev1ac.Volume().WithName(configVolume).WithProjected(corev1ac.ProjectedVolumeSource().WithSources(
		corev1ac.VolumeProjection().WithConfigMap(corev1ac.ConfigMapProjection().WithName(cluster.Name+configSuffix)),
		corev1ac.VolumeProjection().WithSecret(corev1ac.SecretProjection().WithName(SecretName(cluster))),
	))
}

func brokerContainer(cluster *v1alpha1.NatsCluster, defaultImage string) *corev1ac.ContainerApplyConfiguration {
	container := corev1ac.Container().
		WithName("broker").
		WithImage(cmp.Or(cluster.Spec.Image, defaultImage)).
		WithImagePullPolicy(cluster.Spec.ImagePullPolicy).
		WithArgs("-c", path.Join(configDirectory, configFile), "-n", "$("+podNameVariable+")").
		WithEnv(podField(podNameVariable, "metadata.name"), podField(podIPVariable, "status.podIP")).
		WithResources(resources(cluster.Spec.Resources)).
		WithVolumeMounts(corev1ac.VolumeMount().WithName(configVolume).WithMountPath(configDirectory).WithReadOnly(true)).
		// The period bounds how long a ready broker waits for clients. A restart
		// drops every connection, so liveness is far more patient.
		WithReadinessProbe(httpProbe("/readyz").WithPeriodSeconds(1).WithTimeoutSeconds(2).WithFailureThreshold(3)).
		WithLivenessProbe(httpProbe("/healthz").WithPeriodSeconds(10).WithTimeoutSeconds(5).WithFailureThreshold(3)).
		WithTerminationMessagePolicy(corev1.TerminationMessageFallbackToLogsOnError).
		WithSecurityContext(corev1ac.SecurityContext().
			WithAllowPrivilegeEscalation(false).
			WithReadOnlyRootFilesystem(true).
			WithCapabilities(corev1ac.Capabilities().WithDrop("ALL")))
	for _, p := range brokerPorts {
		container.WithPorts(p.onContainer())
	}
	return container
}

// resources leaves out whatever is empty. An applied empty map does not read back
// as applied, and the difference would cost a write at every reconcile.
func resources(spec v1alpha1.Resources) *corev1ac.ResourceRequirementsApplyConfiguration {
	if len(spec.Requests)+len(spec.Limits) == 0 {
		return nil
	}
	requirements := corev1ac.ResourceRequirements()
	if len(spec.Requests) > 0 {
		requirements.WithRequests(spec.Requests)
	}
	if len(spec.Limits) > 0 {
		requirements.WithLimits(spec.Limits)
	}
	return requirements
}

func podField(variable, fieldPath string) *corev1ac.EnvVarApplyConfiguration {
	// The selector reads back whole, so it must spell out the version that the API server would fill in.
	field := corev1ac.ObjectFieldSelector().WithAPIVersion("v1").WithFieldPath(fieldPath)
	return corev1ac.EnvVar().WithName(variable).WithValueFrom(corev1ac.EnvVarSource().WithFieldRef(field))
}

func httpProbe(endpoint string) *corev1ac.ProbeApplyConfiguration {
	return corev1ac.Probe().WithHTTPGet(corev1ac.HTTPGetAction().WithPath(endpoint).WithPort(intstr.FromString(monitorPort.name)))
}
