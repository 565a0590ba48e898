package completion

import (
	"slices"

	"github.com/ucpkit/ucpkit/internal/failures"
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

func (e OldErrors) has(mark string) bool {
	return slices.Contains(e.Seen, mark) || slices.Contains(e.Unseen, mark)
}

// lacks reports whether any of the marks is news.
func (e OldErrors) lacks(marks []string) bool {
	return slices.ContainsFunc(marks, func(mark string) bool { return !e.has(mark) })
}

// News returns the messages that are errors, and are not old.
func (e OldErrors) News(messages []ucp.Message) (news []ucp.Message) {
	for _, m := range messages {
		if m.Type == ucp.MessageError && !e.has(errorMark(m)) {
			news = append(news, m)
		}
	}
	return news
}

// ErrorsOf returns the errors among these messages, as old ones.
func ErrorsOf(messages []ucp.Message) OldErrors { return OldErrors{Seen: errorMarks(messages)} }

// With returns the errors that are old by either.
func (e OldErrors) With(other OldErrors) OldErrors {
	return OldErrors{Seen: union(e.Seen, other.Seen), Unseen: union(e.Unseen, other.Unseen)}
}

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

func errorMark(m ucp.Message) string { return mark(m.Code, m.Path, failures.ContentOf(m)) }

// errorMarks returns a short name for each error.
func errorMarks(messages []ucp.Message) (marks []string) {
	for _, m := range messages {
		if m.Type == ucp.MessageError && len(marks) < maxErrorMarks {
			marks = append(marks, errorMark(m))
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
