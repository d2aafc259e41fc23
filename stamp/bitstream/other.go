package bitstream

// otherSyntax is that of a codec which we do not read. [Parser.Parse] never shows it a unit.
type otherSyntax struct{}

func (otherSyntax) isSlice([]byte) bool { return true }

func (otherSyntax) read(*Parser, unit) {}

func (otherSyntax) finish(p *Parser) {
	if !p.configuring {
		p.addPicture(Picture{Fields: 2, Entry: ClosedEntry}, 0, 0)
	}
}
