package expiring

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestEntriesEndByUseByTimeAndByRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		table := New[int](2 * (entryOverhead + 1))
		has := func(key string, keep bool) bool { return table.Use([]byte(key), func(*int) bool { return keep }) }

		table.Put("a", 0, 0, time.Minute)
		if !has("a", true) || !has("a", false) || has("a", true) {
			t.Error("an entry must last until a use does not keep it")
		}
		table.Put("a", 0, 0, time.Minute)
		table.Put("b", 0, 0, time.Minute)
		if evicted := table.Put("c", 0, 0, time.Minute); evicted != 1 || has("a", true) || !has("b", true) {
			t.Errorf("a full table must drop its oldest; it dropped %d", evicted)
		}
		time.Sleep(time.Minute) // on the bubble's clock
		if has("c", true) || table.Put("d", 0, 0, time.Minute) != 0 || len(table.entries) != 1 {
			t.Error("entries outlived their time")
		}
	})
}
