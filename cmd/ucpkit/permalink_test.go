package main

import (
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
)

func TestPermalink(t *testing.T) {
	s, b := newShell(t), startShop(t)
	s.exits(0, "permalink", b.URL, "mug=2", "--param", "utm_source=mail").says(b.URL + "/buy/mug:2?utm_source=mail\n")
	s.exits(0, "cart", "create", b.URL, "teapot=3", "--code", "FIVER")
	s.exits(0, "permalink", "cart-1").says(b.URL+"/buy/teapot:3", "FIVER")

	at := []string{"permalink", "--endpoint", "https://shop.example/buy"}
	link := decoded[struct{ URL string }](s.exits(0, append(at, "gid://shop/Variant/1=3", "--code", "10OFF", "--json")...)).URL
	s.exits(0, append(at, "--parse", link)...).says(`"gid://shop/Variant/1"`, `"quantity": 3`, "10OFF")

	personal := s.write("request.json", `{"line_items":[{"item":{"id":"mug"},"quantity":1}],"buyer":{"email":"buyer@example.com"}}`)
	s.exits(exit.BadUsage, append(at, "--file", personal)...).says("--allow-personal")
	s.exits(0, append(at, "--file", personal, "--allow-personal")...).says("buyer")
	s.exits(exit.BadUsage, append(at, "mug", "--param", "access_token=x")...).says("credentials")
	s.exits(exit.BadUsage, append(at, strings.Repeat("x", 600), "--max-length", "512")...).says("budget")
}
