// Package api has only a test, which holds the public packages to the list of what they offer.
package api
