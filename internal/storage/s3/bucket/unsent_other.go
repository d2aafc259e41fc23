//go:build !linux && !darwin

package bucket

import "syscall"

func limitUnsent(string, string, syscall.RawConn) error { return nil }
