package draft

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

// A lineMemory is what we asked of a line, and the business need not echo.
type lineMemory struct {
	// Item is the business's id for the item. The rest is void if the line gets another.
	Item string `json:"item,omitzero"`
	// AskedAs is our id for the item, if the business has rewritten it.
	AskedAs string `json:"asked_as,omitzero"`
	// Ours are the unknown members that we sent. Any others are the business's.
	Ours       ucp.Extra `json:"ours,omitzero"`
	OursOnItem ucp.Extra `json:"ours_on_item,omitzero"`
}

// A lineNote takes a line's memory through a request, which has no place of its
// own for it. It is the line's reserved member, which is never sent.
type lineNote struct {
	Item         string   `json:"item,omitzero"`
	AskedAs      string   `json:"asked_as,omitzero"`
	Theirs       []string `json:"theirs,omitzero"`
	TheirsOnItem []string `json:"theirs_on_item,omitzero"`
}

func noteOn(l ucp.LineItem) (note lineNote) {
	if raw := l.Extra[wire.Reserved]; raw != nil {
		_ = wire.Unmarshal(raw, &note) // what is no note says nothing
	}
	if note.Item != l.Item.ID { // the caller has put another item in
		note.AskedAs = ""
	}
	return note
}

// IsItem reports whether a line of a request is for an item, by the business's
// id for it or by the one that it was asked for under.
func IsItem(l ucp.LineItem, itemID string) bool {
	return l.Item.ID == itemID || itemID != "" && noteOn(l).AskedAs == itemID
}

// SameMembers reports whether each of two lines of a request has the other's
// unknown members, not counting those that the business added.
func SameMembers(a, b ucp.LineItem) bool { return hasMembersOf(a, b) && hasMembersOf(b, a) }

func hasMembersOf(l, other ucp.LineItem) bool {
	own := rememberLine(other, noteOn(other))
	return hasAll(l.Extra, own.Ours) && hasAll(l.Item.Extra, own.OursOnItem)
}

func rememberLine(sent ucp.LineItem, note lineNote) lineMemory {
	return lineMemory{AskedAs: note.AskedAs, Ours: without(sent.Extra, note.Theirs), OursOnItem: without(sent.Item.Extra, note.TheirsOnItem)}
}

// ask remembers a request's lines. given have their notes, and sent is their copy.
func (m *Memory) ask(given, sent []ucp.LineItem) {
	m.Asked, m.askedLines = sent, nil
	for i, l := range sent {
		m.askedLines = append(m.askedLines, rememberLine(l, noteOn(given[i])))
	}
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

	if m.created && !sameLineIDs(m.Asked, reply) {
		clear(byLine) // an id that both have is a coincidence
	}

	m.Lines = nil
	taken := make([]bool, len(m.Asked))
	keep := func(l ucp.LineItem, i int) {
		taken[i] = true
		asked := m.askedLines[i]
		if reflect.ValueOf(asked).IsZero() && len(l.Extra)+len(l.Item.Extra) == 0 {
			return
		}
		if m.Lines == nil {
			m.Lines = map[string]lineMemory{}
		}
		asked.Item = l.Item.ID
		m.Lines[lineKey(l)] = asked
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

func sameLineIDs(a, b []ucp.LineItem) bool {
	ids := func(lines []ucp.LineItem) map[string]bool {
		set := map[string]bool{}
		for _, l := range lines {
			set[l.ID] = true
		}
		return set
	}
	return maps.Equal(ids(a), ids(b))
}

// SoldOut reports whether a reply's line cannot be asked for again.
func SoldOut(l ucp.LineItem) bool { return l.Quantity < 1 || l.Item.ID == "" }

// nextLines returns the lines that can be asked for again, with their notes.
// lines is a private copy.
func (m Memory) nextLines(lines []ucp.LineItem) []ucp.LineItem {
	dropped := map[string]bool{}
	lines = slices.DeleteFunc(lines, func(l ucp.LineItem) bool {
		dropped[l.ID] = SoldOut(l)
		return SoldOut(l)
	})
	for i := range lines {
		if dropped[lines[i].ParentID] {
			lines[i].ParentID = ""
		}
		m.restoreLine(&lines[i])
	}
	return lines
}

// WithSoldOut returns next, the lines of NextRequest, with the reply's sold-out
// lines in their places.
func (m Memory) WithSoldOut(next, reply []ucp.LineItem) (all []ucp.LineItem) {
	for _, l := range reply {
		if !SoldOut(l) {
			all, next = append(all, next[0]), next[1:]
			continue
		}
		l, _ = wire.CloneEcho(l) // NextRequest has done the same
		m.restoreLine(&l)
		all = append(all, l)
	}
	return all
}

func (m Memory) restoreLine(l *ucp.LineItem) {
	if !m.release().QuantityUnits {
		l.Item.QuantityUnit = nil
	}
	wire.Drop(&l.Item.Extra, "quantity") // the line's own is the one that changes
	known, ok := m.Lines[lineKey(*l)]
	if known.Item != "" && known.Item != l.Item.ID {
		known, ok = lineMemory{}, false
	}
	theirs := func(members, ours ucp.Extra) []string {
		return slices.DeleteFunc(slices.Sorted(maps.Keys(members)), func(name string) bool {
			// Where the request is not known, a vendor's member may be the buyer's choice.
			return ours[name] != nil || !ok && strings.Contains(name, ".")
		})
	}
	note := lineNote{
		Item: l.Item.ID, AskedAs: known.AskedAs, Theirs: theirs(l.Extra, known.Ours), TheirsOnItem: theirs(l.Item.Extra, known.OursOnItem),
	}
	l.Extra, l.Item.Extra = withCopyOfMissing(l.Extra, known.Ours), withCopyOfMissing(l.Item.Extra, known.OursOnItem)
	if note.AskedAs != "" || len(note.Theirs)+len(note.TheirsOnItem) > 0 {
		wire.Put(&l.Extra, wire.Reserved, note)
	}
}
