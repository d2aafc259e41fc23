// Package timing has the two rules about a container's time that the stamping, the splicing writers and the remux must
// agree on: when time has jumped, and which frame a packet of asynchronous KLV belongs to.
//
// It imports only the standard library, so that any package may use it, those under stamp/ too.
package timing
