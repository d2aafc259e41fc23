// Package stall has only tests, which run the whole product against peers that fall silent, and files that change.
package stall
