package catalog

import (
	"errors"
	"fmt"
	"reflect"
	"testing"

	"github.com/ucpkit/ucpkit/ucp"
)

func TestHitsHaveTheMessagesForTheirProduct(t *testing.T) {
	page := &Result{Products: make([]Product, 3), Response: &ucp.Response{}}
	for i, path := range []string{"", "$.products[1].title", "$.query", "$['products'][2]", "$.products[7]"} {
		page.Messages = append(page.Messages, ucp.Message{Path: path, Content: fmt.Sprint(i)})
	}
	hits, err := page.hits(4)
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range [][]string{{"0", "2"}, {"0", "1", "2"}, {"0", "2", "3"}} {
		var got []string
		for _, m := range hits[i].Messages {
			got = append(got, m.Content)
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("product %d: got messages %v, want %v", i, got, want)
		}
	}
	if _, err := page.hits(3); !errors.Is(err, ucp.ErrTooLarge) {
		t.Errorf("four copies under a limit of three: got error %v, want ErrTooLarge", err)
	}
}
