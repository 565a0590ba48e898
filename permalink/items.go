package permalink

import (
	"encoding/base64"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/ucpkit/ucpkit/internal/wire"
	"github.com/ucpkit/ucpkit/ucp"
)

var rawToken = regexp.MustCompile(`^[A-Za-z0-9._-]+$`)

// formatItems writes the compact path, such as "mug:2,~Z2lk:1".
func formatItems(lines []ucp.LineItem) (string, error) {
	pairs := make([]string, len(lines))
	for i, l := range lines {
		token := l.Item.ID
		switch {
		case token == "" || !isText(token):
			return "", fmt.Errorf("line_items[%d].item.id is empty or has a control character", i)
		case l.Quantity < 1 || l.Quantity > wire.MaxInt:
			return "", fmt.Errorf("line_items[%d].quantity is %d, want 1 to 2^53-1", i, l.Quantity)
		case !rawToken.MatchString(token):
			token = "~" + base64.RawURLEncoding.EncodeToString([]byte(token))
		}
		pairs[i] = token + ":" + strconv.FormatInt(l.Quantity, 10)
	}
	return strings.Join(pairs, ","), nil
}

func parseItems(path string) (lines []ucp.LineItem, _ error) {
	if path == "" {
		return nil, nil
	}
	for i, pair := range strings.Split(path, ",") {
		token, digits, _ := strings.Cut(pair, ":")
		id, ok := parseToken(token)
		if !ok {
			return nil, fmt.Errorf("item %d has a malformed id", i+1)
		}
		quantity, ok := parseCount(digits)
		if !ok || quantity == 0 {
			return nil, fmt.Errorf("item %d needs a positive quantity with no leading zero", i+1)
		}
		lines = append(lines, ucp.NewLineItem(id, quantity))
	}
	return lines, nil
}

func parseToken(token string) (id string, ok bool) {
	encoded, marked := strings.CutPrefix(token, "~")
	if !marked {
		return token, rawToken.MatchString(token)
	}
	raw, err := base64.RawURLEncoding.DecodeString(encoded)
	canonical := err == nil && base64.RawURLEncoding.EncodeToString(raw) == encoded
	return string(raw), canonical && len(raw) > 0 && isText(string(raw))
}

// parseCount reads a number that has one spelling: no sign and no leading zero.
func parseCount(digits string) (int64, bool) {
	n, err := strconv.ParseInt(digits, 10, 64)
	return n, err == nil && n >= 0 && n <= wire.MaxInt && strconv.FormatInt(n, 10) == digits
}
