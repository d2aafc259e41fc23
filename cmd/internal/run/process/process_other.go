//go:build !linux

package process

import "syscall"

func tied() *syscall.SysProcAttr { return &syscall.SysProcAttr{} }
