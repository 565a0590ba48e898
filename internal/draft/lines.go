package draft

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A lineMemory is what we asked of a line, and the business need not echo.
type lineMemory struct {
	// AskedAs is our id for the item, if the business has rewritten it.
	AskedAs string `json:"asked_as,omitzero"`
	// Ours are the unknown members that we sent. Any others are the business's.
	Ours ucp.Extra `json:"ours,omitzero"`
}

// A lineNote takes a line's memory through a request, which has no place of its
// own for it. It is the line's reserved member, which is never sent.
type lineNote struct {
	AskedAs string   `json:"asked_as,omitzero"`
	Theirs  []string `json:"theirs,omitzero"`
}

func noteOn(l ucp.LineItem) (note lineNote) {
	if raw := l.Extra[wire.Reserved]; raw != nil {
		_ = wire.Unmarshal(raw, &note) // what is no note says nothing
	}
	return note
}

// IsItem reports whether a line of a request is for an item, by the business's
// id for it or by the one that it was asked for under.
func IsItem(l ucp.LineItem, itemID string) bool {
	return l.Item.ID == itemID || itemID != "" && noteOn(l).AskedAs == itemID
}

// OwnMembers returns a request line's unknown members, without those that the
// business is known to have added.
func OwnMembers(l ucp.LineItem) ucp.Extra { return without(l.Extra, noteOn(l).Theirs) }

func without(members ucp.Extra, theirs []string) ucp.Extra {
	ours := maps.Clone(members)
	wire.Drop(&ours, theirs...)
	wire.Drop(&ours, wire.Reserved)
	return ours
}

func rememberLine(sent ucp.LineItem, note lineNote) lineMemory {
	return lineMemory{AskedAs: note.AskedAs, Ours: without(sent.Extra, note.Theirs)}
}

func lineKey(l ucp.LineItem) string { return cmp.Or(l.ID, "item "+l.Item.ID) }

// matchLines finds each asked line in the reply. Afterwards Asked has the
// business's ids for the items.
func (m *Memory) matchLines(reply []ucp.LineItem, messages []ucp.Message) {
	renamed := renamedItems(m.Asked, reply, messages)
	byLine, byItem := map[string]int{}, map[string][]int{}
	m.Asked = slices.Clone(m.Asked)
	for i := range m.Asked {
		l := &m.Asked[i]
		if theirs, ok := renamed[l.Item.ID]; ok {
			m.askedLines[i].AskedAs, l.Item.ID = l.Item.ID, theirs
		}
		byLine[l.ID], byItem[l.Item.ID] = i, append(byItem[l.Item.ID], i)
	}

	m.Lines = nil
	taken := make([]bool, len(m.Asked))
	keep := func(l ucp.LineItem, i int) {
		taken[i] = true
		if asked := m.askedLines[i]; asked.AskedAs != "" || asked.Ours != nil || l.Extra != nil {
			if m.Lines == nil {
				m.Lines = map[string]lineMemory{}
			}
			m.Lines[lineKey(l)] = asked
		}
	}
	var renumbered []ucp.LineItem
	for _, l := range reply {
		if i, ok := byLine[l.ID]; ok && l.ID != "" && m.Asked[i].Item.ID == l.Item.ID {
			keep(l, i)
		} else {
			renumbered = append(renumbered, l)
		}
	}
	for _, l := range renumbered {
		queue := byItem[l.Item.ID]
		for len(queue) > 0 && taken[queue[0]] {
			queue = queue[1:]
		}
		if byItem[l.Item.ID] = queue; len(queue) > 0 {
			keep(l, queue[0])
		}
	}
	m.askedLines = nil
}

// renamedItems maps our id for an item to the business's. Some drop a suffix,
// and some answer a product's number with its SKU.
func renamedItems(asked, reply []ucp.LineItem, messages []ucp.Message) map[string]string {
	missing, unasked := onlyIn(asked, reply), onlyIn(reply, asked)
	if missing == nil || unasked == nil {
		return nil
	}
	renamed, byStem := map[string]string{}, map[string]string{}
	for _, l := range unasked {
		byStem[stem(l.Item.ID)] = l.Item.ID
	}
	explained := map[string]bool{}
	missing = slices.DeleteFunc(missing, func(l ucp.LineItem) bool {
		theirs, ok := byStem[stem(l.Item.ID)]
		if ok {
			renamed[l.Item.ID], explained[theirs] = theirs, true
		}
		return ok
	})

	// With nothing in common, only the order of the lines is left to go by. A gift
	// or an add-on is no new name, nor is anything once an item is said to be out.
	unasked = slices.DeleteFunc(unasked, func(l ucp.LineItem) bool {
		return explained[l.Item.ID] || l.Item.Price == 0 || l.ParentID != ""
	})
	if len(missing) != len(unasked) || slices.ContainsFunc(messages, saysItemIsOut) {
		return renamed
	}
	for i, l := range missing {
		if l.ID == "" && unasked[i].Quantity <= l.Quantity { // a line with an id has the business's name already
			renamed[l.Item.ID] = unasked[i].Item.ID
		}
	}
	return renamed
}

// onlyIn returns the first line for each item that is in lines and not in others.
func onlyIn(lines, others []ucp.LineItem) (only []ucp.LineItem) {
	seen := make(map[string]bool, len(others))
	for _, l := range others {
		seen[l.Item.ID] = true
	}
	for _, l := range lines {
		if !seen[l.Item.ID] {
			seen[l.Item.ID], only = true, append(only, l)
		}
	}
	return only
}

func stem(itemID string) string {
	if i := strings.IndexAny(itemID, "?#"); i > 0 {
		itemID = itemID[:i]
	}
	return strings.ToLower(itemID)
}

var itemIsOut = regexp.MustCompile(`stock|availab|sold_out|not_found|removed|substitut|replaced`)

func saysItemIsOut(m ucp.Message) bool { return itemIsOut.MatchString(m.Code) }

// nextLines returns the lines that can be asked for again, with their notes.
// lines is a private copy.
func (m Memory) nextLines(lines []ucp.LineItem) []ucp.LineItem {
	dropped := map[string]bool{}
	lines = slices.DeleteFunc(lines, func(l ucp.LineItem) bool {
		soldOut := l.Quantity < 1 || l.Item.ID == ""
		dropped[l.ID] = soldOut
		return soldOut
	})
	for i := range lines {
		l := &lines[i]
		if dropped[l.ParentID] {
			l.ParentID = ""
		}
		if !m.release().QuantityUnits {
			l.Item.QuantityUnit = nil
		}
		wire.Drop(&l.Item.Extra, "quantity") // the line's own is the one that changes
		known, ok := m.Lines[lineKey(*l)]
		if !ok {
			continue
		}
		note := lineNote{AskedAs: known.AskedAs}
		for _, name := range slices.Sorted(maps.Keys(l.Extra)) {
			if known.Ours[name] == nil {
				note.Theirs = append(note.Theirs, name)
			}
		}
		ours, _ := wire.CloneRequest(known.Ours) // it has been sent
		l.Extra = withMissing(l.Extra, ours)
		if note.AskedAs != "" || note.Theirs != nil {
			wire.Put(&l.Extra, wire.Reserved, note)
		}
	}
	return lines
}
