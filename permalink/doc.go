// Package permalink builds and parses links that open a business's site with
// items already chosen. A link is for a browser: loading it buys nothing, and
// this package never does.
//
// Links leak through histories, logs and previews. So they never carry
// credentials, and carry personal details only with [Config.AllowPersonal].
package permalink

//go:generate go run ../internal/generate
