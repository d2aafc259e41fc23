// Package storage has only tests, which drive the whole product over failing disks, HTTP and TLS.
package storage
