package fleet

// Queues is what a broker with NSQ says of its messages.
type Queues struct {
	Depth    int64 `json:"depth"`
	InFlight int64 `json:"in_flight"`
	Deferred int64 `json:"deferred"`
	// Retired says that it was told to give them to the others, and has.
	Retired bool `json:"retired"`
}

// Volumes returns how many brokers, counted from the first, may have stored
// messages, given the last such count. One that has never been ready has none.
func (f *Fleet) Volumes(before int32) int32 {
	for _, b := range f.Where((*Broker).Ready) {
		before = max(before, b.Ordinal+1)
	}
	return min(before, f.Size)
}

// LastHoldsMessages reports whether the last broker must stay for its messages. If it does not answer, it must.
func (f *Fleet) LastHoldsMessages(volumes int32) bool {
	return volumes == f.Size && len(f.Where(func(b *Broker) bool {
		return b.Ordinal == f.Size-1 && b.Report != nil && b.Report.Queues == Queues{Retired: true}
	})) == 0
}

// MessagesFrom sums the messages of the brokers from an ordinal on.
func (f *Fleet) MessagesFrom(ordinal int32) (sum int64) {
	for _, b := range f.Where(func(b *Broker) bool { return b.Ordinal >= ordinal && b.Report != nil }) {
		sum += b.Report.Queues.Depth + b.Report.Queues.InFlight + b.Report.Queues.Deferred
	}
	return sum
}
