package bitstream

// record is a decoder configuration record, avcC or hvcC (ISO/IEC 14496-15, 5.3.3.1 and 8.3.3.1).
type record struct {
	framing framing
	units   []unit // its parameter sets, each after a two-byte length
}

const recordFraming = framing(2)

// parseRecord reads as much of a record as is there.
func parseRecord(codec Codec, data []byte) (r record, ok bool) {
	const avcHeader, hevcHeader = 6, 23
	switch {
	case codec == H264 && len(data) >= avcHeader && data[0] == 1:
		r.framing = framing(data[4]&3 + 1)
		if at := r.addUnits(data, avcHeader, int(data[avcHeader-1]&0x1F)); at < len(data) {
			r.addUnits(data, at+1, int(data[at]))
		}
	case codec == H265 && len(data) >= hevcHeader && (data[0] != 0 || data[1] != 0 || data[2] > 1): // no start code
		r.framing = framing(data[21]&3 + 1)
		const arrayHeader = 3 // a type, and a count of two bytes
		at := hevcHeader
		for arrays := data[hevcHeader-1]; arrays > 0 && at+arrayHeader <= len(data); arrays-- {
			at = r.addUnits(data, at+arrayHeader, int(data[at+1])<<8|int(data[at+2]))
		}
	default:
		return r, false
	}
	return r, true
}

// addUnits reads count units from at on, and returns where they end.
func (r *record) addUnits(data []byte, at, count int) int {
	const size = recordFraming
	for range count {
		body := at + int(size)
		if body > len(data) || body+int(size.length(data[at:])) > len(data) {
			return len(data)
		}
		end := body + int(size.length(data[at:]))
		r.units = append(r.units, unit{start: at, body: body, end: end, next: end})
		at = end
	}
	return at
}
