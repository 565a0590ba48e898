package schema

import (
	"errors"
	"regexp"
	"regexp/syntax"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

const (
	maxPatternLength = 1000
	// These count a pattern's parts once repetitions are written out.
	maxPatternSize  = 10_000
	maxPatternsSize = 200_000
)

// vetPatterns refuses a schema's overlong patterns, and removes what cannot be checked.
func vetPatterns(node object) error {
	if node["format"] == "regex" { // it would compile the document's strings
		delete(node, "format")
	}
	for source := range as[object](node["patternProperties"]) {
		if len(source) > maxPatternLength {
			return patternTooLarge()
		}
	}
	source := as[string](node["pattern"])
	if len(source) > maxPatternLength {
		return patternTooLarge()
	}
	// ECMAScript has lookaround, back references and \u escapes, and Go does not.
	_, err := syntax.Parse(source, syntax.Perl)
	if e, ok := errors.AsType[*syntax.Error](err); ok {
		switch e.Code {
		case syntax.ErrInvalidPerlOp, syntax.ErrInvalidNamedCapture, syntax.ErrInvalidEscape:
			delete(node, "pattern")
		case syntax.ErrInvalidRepeatSize, syntax.ErrLarge, syntax.ErrNestingDepth:
			return patternTooLarge()
		}
	}
	return nil
}

func patternTooLarge() error { return exceeds("its regular expressions are too large") }

// A pattern knows what it costs to run.
type pattern struct {
	*regexp.Regexp
	size int
}

// A patternSet compiles one schema's patterns, within a limit.
type patternSet struct {
	known   map[string]*pattern
	size    int
	refusal error
}

func (set *patternSet) compile(source string) (jsonschema.Regexp, error) {
	if set.refusal != nil {
		return nil, set.refusal
	}
	if p := set.known[source]; p != nil {
		return p, nil
	}
	tree, err := syntax.Parse(source, syntax.Perl)
	if err != nil {
		return nil, err
	}
	p := &pattern{size: patternSize(tree)}
	if set.size += p.size; p.size > maxPatternSize || set.size > maxPatternsSize {
		set.refusal = patternTooLarge()
		return nil, set.refusal
	}
	if p.Regexp, err = regexp.Compile(source); err != nil {
		return nil, err
	}
	if set.known == nil {
		set.known = map[string]*pattern{}
	}
	set.known[source] = p
	return p, nil
}

func patternSize(re *syntax.Regexp) int {
	size := 1 + len(re.Rune)
	if re.Op == syntax.OpCharClass {
		size = 1 + len(re.Rune)/16
	}
	for _, sub := range re.Sub {
		size += patternSize(sub)
	}
	if re.Op == syntax.OpRepeat { // the parser keeps nested counts to 1,000 in all
		size *= max(re.Min, re.Max, 1)
	}
	return size
}
