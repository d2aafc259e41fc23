package source

import (
	"context"
	"sync"
	"time"

	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Converter returns a converter with the newest leap second table among the built-in one, the system's, and the file
// leapList if that is not "". It warns once of a conversion past the table's expiry.
func Converter(scale stamp.Scale, config storage.Config, leapList string, warnings warn.Func) (stamp.Converter, error) {
	table := stamp.SystemLeaps()
	if leapList != "" {
		named, err := storage.ReadText(context.Background(), config, leapList, stamp.ReadLeaps)
		if err != nil {
			return stamp.Converter{}, err
		}
		table = table.Newer(named)
	}
	pastExpiry := sync.OnceFunc(func() {
		warnings.Doubt(time.Second).Printf(warning.LeapTableExpired,
			"the leap second table ends on %s, so a later time may be a second off; "+
				"name a newer leap-seconds.list with --leap-seconds", table.Expiry().Format(time.DateOnly))
	})
	return stamp.Converter{Scale: scale, Leaps: table, PastExpiry: pastExpiry}, nil
}
