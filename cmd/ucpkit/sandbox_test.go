package main

import (
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
)

func TestSandboxPlaysShopify(t *testing.T) {
	s := newShell(t)
	for line := range strings.Lines(suggestions(t, "--shopify")) {
		setting, exported := strings.CutPrefix(strings.TrimSpace(line), "export ")
		if !exported {
			s.exits(0, strings.Fields(line)[1:]...).says("Ceramic teapot", "The Old Caddy")
			continue
		}
		name, value, _ := strings.Cut(setting, "=")
		if value[0] != '\'' {
			value = strings.Fields(value)[0] // as a shell reads it
		}
		s.env[name] = strings.Trim(value, "'")
	}
	s.exits(exit.BadUsage, "sandbox", "--shopify", "--currency", "EUR").says("--currency does not apply")
	s.exits(exit.BadUsage, "sandbox", "--shopify", "--webhook", "hooks").says("want a URL such as")
	s.exits(exit.BadUsage, "sandbox", "--webhook", "http://127.0.0.1/hooks").says("needs --shopify")
}

func TestSandboxSellsVariants(t *testing.T) {
	s := newShell(t)
	const vase = `[{"id":"vase","title":"Vase","price":2000,"picture":{"color":"#c08a2d"},"options":["Size"],"variants":[{"id":"vase_s","labels":["Small"],"stock":5}]}]`
	lines := strings.Split(suggestions(t, "--products", s.write("p.json", vase)), "\n")
	s.exits(0, strings.Fields(lines[2])[1:]...).says("Vase, Small")
	s.exits(exit.BadUsage, "sandbox", "--products", s.write("bad.json", strings.Replace(vase, `"Small"`, "", 1))).says("0 labels for 1 options")
}
