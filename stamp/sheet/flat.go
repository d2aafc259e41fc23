package sheet

import "slices"

// maxFlatDepth is how many levels of objects Flat opens: a logger's wrapper, a message, its header and its stamp.
const maxFlatDepth = 4

// Flat returns the row with a column for each member of a JSON object in it, named as in header.stamp.sec, in the
// place of that object. Objects that are over four deep stay as they are.
func (r Row) Flat() Row {
	isObject := func(c cell) bool { return c.object != "" }
	for depth := 0; depth < maxFlatDepth && slices.ContainsFunc(r.cells, isObject); depth++ {
		r = r.opened()
	}
	return r
}

func (r Row) opened() Row {
	flat := Row{Line: r.Line}
	for i, c := range r.cells {
		if c.object == "" {
			flat.names = append(flat.names, r.names[i])
			flat.cells = append(flat.cells, c)
			continue
		}
		members, _ := readMembers(c.object) // it has been read once
		for _, name := range members.names {
			flat.names = append(flat.names, r.names[i]+"."+name)
		}
		flat.cells = append(flat.cells, members.cells...)
	}
	return flat
}
