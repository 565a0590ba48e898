package agent

import (
	"context"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/ucpkit/ucpkit/internal/display"
	"github.com/ucpkit/ucpkit/internal/failures"
	"github.com/ucpkit/ucpkit/ucp"
)

// advice is what a model can do about each kind of failure, the most specific first.
var advice = []struct {
	kind error
	text string
}{
	{ucp.ErrOutOfStock, "Choose another item."},
	{ucp.ErrIdentityRequired, "The buyer must link their account first; you cannot do that."},
	{ucp.ErrInsufficientScope, "The buyer must grant more access first; you cannot do that."},
	{ucp.ErrRateLimited, "Wait before calling again."},
	{ucp.ErrNotFound, "It does not exist or has expired. Check the id, or start again."},
	{ucp.ErrUnavailable, "The business cannot be reached. Try once more, then tell the buyer."},
	{ucp.ErrInvalidRequest, "Correct the arguments and call again."},
}

// fail words the error that a call ended in.
func (s *session) fail(ctx context.Context, err error) {
	worded, isWorded := errors.AsType[*toolError](err)
	blamesAnother := !isWorded || worded.text == storeFailure
	if blamesAnother && wasCanceled(ctx, err) {
		err = toolErrorf("the call was canceled before it ended. If it was to change something, read that to see whether it did")
	}
	if e, ok := errors.AsType[*ucp.Error](err); ok && e.ContinueURL != "" {
		s.r.noLinks = s.hasLimit(s.cfg.options(e.Business))
	}
	s.r.failure(err)
}

// wasCanceled reports whether err comes of the caller's leaving, or of its deadline.
func wasCanceled(ctx context.Context, err error) bool {
	return ctx.Err() != nil && (errors.Is(err, ctx.Err()) || errors.Is(err, context.Cause(ctx)))
}

func (r *reply) failure(err error) {
	if m, ok := errors.AsType[*toolError](err); ok {
		r.lines = append([]string{"Error: " + unmarked.Replace(m.text) + "."}, r.lines...)
		return
	}
	e, ok := errors.AsType[*ucp.Error](err)
	if !ok {
		r.linef("Error: the tool failed. Tell the buyer.")
		return
	}
	cause, next := "the call failed", "Tell the buyer; calling again will not help."
	if len(e.Kinds) > 0 {
		cause = e.Kinds[0].Error()
	}
	for _, a := range advice {
		if errors.Is(err, a.kind) {
			cause, next = a.kind.Error(), a.text
			break
		}
	}
	cause = display.Join(": ", cause, r.clean(requestFault(e), longText)) + "."
	if said := businessWords(e); said != "" {
		cause += " The business says " + r.quote(said, longText)
	}
	r.linef("Error: %s %s", cause, next)
	if url := r.link(e.ContinueURL); url != "" && !r.noLinks {
		r.linef("The buyer can go on at %s", url)
	}
}

var quotedValue = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)

// requestFault says why we refused to send a request. It stands outside the
// marks, so it leaves out values and schemas' texts, which may be a business's.
func requestFault(e *ucp.Error) string {
	refused := e.Attempts == 0 && errors.Is(e, ucp.ErrInvalidRequest)
	if !refused || errors.Is(e, ucp.ErrSchemaViolation) {
		return ""
	}
	text := e.Detail
	if e.Err != nil {
		text = e.Err.Error()
	}
	return quotedValue.ReplaceAllString(text, `"…"`)
}

var scrubbed = regexp.MustCompile(`\[redacted\]|…`)

// businessWords returns the clauses of an error's detail that are in the reply.
// The detail mixes them with ours, but unlike the reply it holds no secret.
func businessWords(e *ucp.Error) string {
	var decoded ucp.Error
	if json.Valid(e.Body) {
		failures.ReadBody(&decoded, e.Body)
	}
	texts := []string{string(e.Body), decoded.Detail}
	for _, m := range e.Messages {
		texts = append(texts, m.Content)
	}
	source := squeeze(strings.Join(texts, " "))
	inReply := func(clause string) bool {
		pieces := scrubbed.Split(clause, -1)
		return !slices.ContainsFunc(pieces, func(p string) bool { return !strings.Contains(source, squeeze(p)) })
	}
	var said []string
	for clause := range strings.SplitSeq(e.Detail, "; ") {
		for clause != "" && !inReply(clause) { // ours may introduce theirs
			_, clause, _ = strings.Cut(clause, ": ")
		}
		said = append(said, clause)
	}
	return display.Join("; ", said...)
}
