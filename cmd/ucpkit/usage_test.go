package main

import (
	"os"
	"strings"
	"testing"

	"github.com/ucpkit/ucpkit/cmd/ucpkit/internal/exit"
	"github.com/ucpkit/ucpkit/internal/testing/testkit"
	"github.com/ucpkit/ucpkit/ucptest"
)

func TestMistakesAreExplained(t *testing.T) {
	s, b := readyShell(t, "mug")
	for _, c := range []struct{ line, want string }{
		{"checkout create URL mug=0", "a quantity is 1 or more"},
		{"checkout create URL mug=two", "Write it in digits, as in mug=2"},
		{"cart create URL mug=99999999999999999999", "too large"},
		{"checkout update checkout-1 teapot=0", "no teapot to remove; the items are mug"},
		{"checkout update checkout-1 mug=0", "would remove everything"},
		{"checkout update checkout-1 --pickup moon", "Next: ucpkit checkout update checkout-1 --pickup ID"},
		{"checkout create mug teapot", `"mug" is not a business`},
		{"checkout create mug", `"mug" is not a business`},
		{"checkout complete checkout-1 -y --handler gpay", `--handler is "gpay", which the business does not list; it lists ucptest_pay`},
		{"search green tea", `"green" is not a business`},
		{"order get checkout-1", "Leave the word out: ucpkit order checkout-1"},
		{"order get shop.example order_1", "Leave the word out: ucpkit order shop.example order_1"},
		{"order order_1", "ucpkit order BUSINESS ORDER_ID"},
		{"checkout craete URL mug --email x", "did you mean create?"},
		{"--verbose checkout pay checkout-1", "did you mean complete?"},
		{"checkout --email x", "unknown flag --email"},
		{"help checkout updat", "did you mean update?"},
		{"checkout create URL mug --emial x", "did you mean --email?"},
		{"checkout create URL mug -email x", "did you mean --email?"},
		{"checkout create URL mug --zip 1", "did you mean --postal-code?"},
		{"search URL tea --api-key=hush", "set UCPKIT_API_KEY"},
		{"search URL tea --timeout 5", `--timeout is "5", want a time with its unit`},
	} {
		t.Run(c.line, func(t *testing.T) {
			s.t = t
			s.exits(exit.BadUsage, strings.Fields(strings.ReplaceAll(c.line, "URL", b.URL))...).says(c.want).omits("hush")
		})
	}
}

func TestPaymentFileWithAnUnlistedHandler(t *testing.T) {
	s, _ := readyShell(t, "mug")
	file := s.write("pay.json", `{"payment":{"instruments":[{"id":"1","handler_id":"gpay","type":"card","selected":true}]}}`)
	s.pay(exit.NotPlaced, "--payment-file", file).says(`names the handler "gpay", which the business does not list; it lists ucptest_pay`)
}

func TestIDsMayHoldAnEqualsSign(t *testing.T) {
	for arg, id := range map[string]string{"bXVnMQ==": "bXVnMQ==", "bXVnMQ===1": "bXVnMQ==", "gid://v/1?k=a": "gid://v/1?k=a", "sku=A=1": "sku=A"} {
		b := startShop(t, ucptest.WithProducts(ucptest.Product{ID: id, Title: "Thing", Price: 1, Stock: 1}))
		newShell(t).exits(0, "cart", "create", b.URL, arg).says("1 x Thing")
	}
}

func TestProductsFileIsExplained(t *testing.T) {
	s := newShell(t)
	for text, want := range map[string]string{
		`[{"id":"a"},{"id":"b","price":12.5}]`: "product 2: price is 12.5, want a whole number",
		`[{"id":"a","price":"12"}]`:            "price is a string",
		`[{"id":"a","cost":1}]`:                `unknown member "cost"`,
		`[{"id":"a"},{"id":"a"}]`:              "an earlier product has its id",
		`[{"id":"a","stock":-1}]`:              "negative",
		`[{}]`:                                 "no id",
		`{"id":"a"}`:                           "it is an object, want a list",
	} {
		s.exits(exit.BadUsage, "sandbox", "--products", s.write("p.json", text)).says(want, "1250 is 12.50 USD").omits("Go ")
	}
}

func TestSandboxOverwritesNoKey(t *testing.T) {
	s := newShell(t)
	key := s.dir + "/platform.pem"
	s.exits(0, "keygen", key)
	before := string(testkit.Must(os.ReadFile(key))(t))
	s.exits(exit.BadUsage, "sandbox", "--tls", key).says("not a sandbox's certificate")
	if string(testkit.Must(os.ReadFile(key))(t)) != before {
		t.Error("the key was overwritten")
	}
}
