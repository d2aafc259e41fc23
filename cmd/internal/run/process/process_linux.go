package process

import "syscall"

// tied returns the attributes of a process that is killed if we are, as it would be had it been in our place.
func tied() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
