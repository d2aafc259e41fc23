package h264

import "github.com/mispstamp/mispstamp/stamp/bitstream/internal/rbsp"

// PicStruct reads pic_struct from the payload of a picture timing SEI message (D.1.3), if the SPS says it is there.
func (s *SPS) PicStruct(payload []byte) (picStruct int, ok bool) {
	r := rbsp.NewReader(payload)
	r.Skip(s.delayBits)
	picStruct = r.Int(4)
	return picStruct, s.picStructPresent && r.OK()
}
