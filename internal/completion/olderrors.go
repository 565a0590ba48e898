package completion

import (
	"slices"

	"github.com/ucpkit/ucpkit/ucp"
)

// OldErrors marks the errors that a checkout has had. A payment that was
// accepted has failed only if a read shows another, since reads can lag behind
// writes. Its JSON is a stored format.
type OldErrors struct {
	// Seen are those that a read may still show.
	Seen []string `json:"old_errors,omitzero"`
	// Unseen came in reply to a write, and no read has shown them yet.
	Unseen []string `json:"unseen,omitzero"`
}

func (e OldErrors) isZero() bool { return len(e.Seen) == 0 && len(e.Unseen) == 0 }

// lacks reports whether any of the marks is news.
func (e OldErrors) lacks(marks []string) bool { return anyNew(marks, slices.Concat(e.Seen, e.Unseen)) }

// afterRead returns what is old once a read has shown exactly these marks.
func (e OldErrors) afterRead(marks []string) OldErrors {
	return OldErrors{Seen: marks, Unseen: without(e.Unseen, marks)}
}

// afterWrite adds the errors in the reply to a write.
func (e OldErrors) afterWrite(messages []ucp.Message) OldErrors {
	e.Unseen = union(errorMarks(messages), e.Unseen)
	return e
}

// maxErrorMarks bounds what is remembered of one reply's errors.
const maxErrorMarks = 64

// errorMarks returns a short name for each error.
func errorMarks(messages []ucp.Message) (marks []string) {
	for _, m := range messages {
		if m.Type == ucp.MessageError && len(marks) < maxErrorMarks {
			marks = append(marks, mark(m.Code, m.Path, m.Content))
		}
	}
	return marks
}

// union returns the marks of all the lists, once each. Where there are too many,
// those of the earlier lists are kept.
func union(lists ...[]string) (all []string) {
	for _, m := range slices.Concat(lists...) {
		if len(all) < 4*maxErrorMarks && !slices.Contains(all, m) {
			all = append(all, m)
		}
	}
	return all
}

func without(marks, gone []string) []string {
	if len(marks) == 0 || len(gone) == 0 {
		return marks
	}
	return union(slices.DeleteFunc(slices.Clone(marks), func(m string) bool { return slices.Contains(gone, m) }))
}
