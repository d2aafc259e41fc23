package camera

import (
	"time"

	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// maxLogMisfit is how much longer or shorter than its video a log with a block for each second may be: the first and
// the last second may each have one or none.
const maxLogMisfit = 2 * time.Second

// findGPSLog reads the log of a dash camera. It returns nil if there is none, or none in a layout that is known.
//
// The log does not say where in the video its blocks belong. Cameras write one for each second. If that does not add
// up, as in a time lapse or where the log begins late, a block goes with the frame that follows it in the file.
func (search Search) findGPSLog(file *isobmff.File) *Series {
	log, ok := file.GPSLog()
	if !ok {
		return nil
	}
	s := &Series{Kind: GPSLog, byPTS: true}
	logged := time.Duration(log.Len()) * time.Second
	fits := (logged - log.Duration).Abs() <= maxLogMisfit
	byPosition := !fits && log.IsInterleaved
	blocks := map[gpsState]int{}
	buffer := make([]byte, freeGPSReach)
	for block := range log.Blocks() {
		at := log.Start + time.Duration(block.Row)*time.Second
		if byPosition {
			at = block.NextFrame
		}
		if s.Problem != nil || (search.Limit > 0 && at-log.Start > search.Limit) {
			break
		}
		data, err := log.Read(block, buffer)
		s.Problem = err
		found := readFreeGPS(data)
		blocks[found.state]++
		if found.state == withFix {
			s.Problem = s.add(entry{found.reading, at}, found.resolution)
		}
	}
	switch {
	case s.Problem != nil:
	case blocks[withFix] == 0 && blocks[withoutFix] <= blocks[unknownLayout]: // a few may look so by chance
		return nil
	case blocks[withFix] == 0:
		s.Problem = errNoFix
	case !fits:
		s.warnOfMisfit(log, byPosition)
	}
	return s
}

func (s *Series) warnOfMisfit(log *isobmff.GPSLog, byPosition bool) {
	placed := "they are taken to be a second apart, from the first frame on"
	if byPosition {
		placed = "each is taken to be of the frame that follows it in the file"
	}
	s.warn(warning.RecordMisplaced, "the GPS log has %d blocks for %.1f s of video, and not one for each second; %s; "+
		"if the time is known, give it with --start", log.Len(), log.Duration.Seconds(), placed)
}
