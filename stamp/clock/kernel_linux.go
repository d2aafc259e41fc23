package clock

import "syscall"

// Locked implements [System], by what NTP or PTP has told the kernel (adjtimex(2)).
func (Kernel) Locked() bool {
	const timeError = 5 // TIME_ERROR: not synchronised to a reliable server
	state, err := syscall.Adjtimex(&syscall.Timex{})
	return err == nil && state != timeError
}
