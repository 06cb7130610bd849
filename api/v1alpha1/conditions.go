package v1alpha1

// ConditionReady is true when exactly the wanted brokers run, all ready and on the current spec.
const ConditionReady = "Ready"

// The reasons of the Ready condition.
const (
	// ReasonBrokersReady is the only reason for which Ready is true.
	ReasonBrokersReady = "BrokersReady"
	// ReasonBrokersNotReady means that some brokers are missing or fail their readiness probe.
	ReasonBrokersNotReady = "BrokersNotReady"
	// ReasonUpdating means that the latest change has not reached every broker.
	ReasonUpdating = "Updating"
	// ReasonScalingDown means that surplus brokers have yet to stop.
	ReasonScalingDown = "ScalingDown"
	// ReasonNameConflict means that something else has an object with a child's name.
	ReasonNameConflict = "NameConflict"
	// ReasonApplyFailed means that a child could not be read or written.
	ReasonApplyFailed = "ApplyFailed"
)
