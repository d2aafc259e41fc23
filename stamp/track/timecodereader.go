package track

import (
	"github.com/mispstamp/mispstamp/stamp"
)

// timecodeReader gives extracted frames their time codes, in display order.
type timecodeReader struct {
	group    int64
	repeated int64 // fields in the group so far
	expected stamp.Timecode
	hasNone  bool // the group's time code is only a filler
}

// read fills in f's time code. In MPEG-2 it follows from the group's.
func (r *timecodeReader) read(t *timer, f *frame) {
	picture := &f.picture
	f.Label = picture.Label
	f.HasLabel = picture.HasLabel
	f.Fields = int(f.fields)
	if !f.HasLabel {
		return
	}
	f.LabelRate, _ = t.timecodeRate(f)
	if picture.Group == 0 {
		return
	}
	if picture.Group != r.group {
		// A later group that says zero, where the count does not, is of a stream that keeps no time code.
		r.hasNone = r.group != 0 && f.Label.Timecode == stamp.Timecode{} && r.expected != stamp.Timecode{}
		r.group = picture.Group
		r.repeated = 0
	}
	first, err := f.LabelRate.Frame(f.Label.Timecode)
	f.HasLabel = !r.hasNone && (err == nil || picture.InGroup == 0)
	if err != nil {
		return
	}
	number := first + picture.InGroup + r.repeated/2
	f.Label.Timecode = f.LabelRate.Label(number, f.Label.Drop)
	r.expected = f.LabelRate.Label(number+1, f.Label.Drop)
	r.repeated += max(f.fields-2, 0)
}
