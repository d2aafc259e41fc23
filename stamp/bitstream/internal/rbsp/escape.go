package rbsp

import "bytes"

// escapeByte is emulation_prevention_three_byte (H.264 7.4.1, H.265 7.4.2).
const escapeByte = 3

// AppendEscaped appends raw with emulation prevention. What dst holds must not end in a zero byte.
func AppendEscaped(dst, raw []byte) []byte {
	zeros := 0
	for _, b := range raw {
		if zeros == 2 && b <= escapeByte {
			dst = append(dst, escapeByte)
			zeros = 0
		}
		dst = append(dst, b)
		zeros++
		if b != 0 {
			zeros = 0
		}
	}
	return dst
}

// AppendUnescaped appends payload without its emulation prevention.
func AppendUnescaped(dst, payload []byte) []byte {
	for {
		at := bytes.Index(payload, []byte{0, 0, escapeByte})
		if at < 0 {
			return append(dst, payload...)
		}
		dst = append(dst, payload[:at+2]...)
		payload = payload[at+3:]
	}
}
