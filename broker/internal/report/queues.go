package report

// Queues is a broker's share of the NSQ topics. A message counts once for each channel that has it.
type Queues struct {
	Connections int   `json:"connections"`
	Topics      int   `json:"topics"`
	Channels    int   `json:"channels"`
	Depth       int64 `json:"depth"`
	InFlight    int64 `json:"in_flight"`
	Deferred    int64 `json:"deferred"`

	Bytes int64 `json:"store_bytes"`
	Quota int64 `json:"max_store"`
	// Failing says that the store refused the latest publish.
	Failing       bool  `json:"store_failing"`
	Damaged       int64 `json:"damaged_ranges"`
	DeadLetters   int64 `json:"dead_letters"`
	BridgeDropped int64 `json:"bridge_dropped_msgs"`

	// Retired says that a Retiring broker has given its backlog away, and passes on what still comes.
	Retiring bool `json:"retiring"`
	Retired  bool `json:"retired"`
}
