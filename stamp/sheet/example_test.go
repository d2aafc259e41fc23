package sheet_test

import (
	"fmt"
	"io"
	"log"
	"strings"

	"github.com/mispstamp/mispstamp/stamp/sheet"
	"github.com/pkg/errors"
)

func ExampleReader() {
	const saved = "Flights in July;\r\n\r\nInput;Start\r\n\"a;b.ts\"; 2022-07-12T09:05:03Z\r\n"
	rows := sheet.NewReader(strings.NewReader(saved), "input", "start")
	for {
		row, err := rows.Next()
		if errors.Is(err, io.EOF) {
			return
		}
		if err != nil {
			log.Fatal(err)
		}
		input, err := row.Text("input")
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(row.Line, row.Names(), input)
	}
	// Output: 4 [input start] a;b.ts
}
