package failures

import (
	"bytes"
	"errors"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
)

// What can answer in a business's place. An error matches the one that did.
var (
	ErrPasswordPage = errors.New("a password page answered, so the site is not open to the public")
	ErrBotCheck     = errors.New("a CDN's or a firewall's check for bots answered, and the site's owner must exempt this URL")
	ErrFrozen       = errors.New("the shop is frozen or closed")
)

// maxPageScan bounds how much of a page is searched.
const maxPageScan = 256 << 10

// An ordinary storefront has a sign-in form and its CDN's scripts, so only what
// is peculiar to these pages counts.
var (
	pageTitle = regexp.MustCompile(`(?i)<title[^>]*>([^<]{1,200})</title>`)

	botCheckTitle = regexp.MustCompile(`(?i)^(just a moment|attention required|checking your browser|verifying your connection|human verification|vercel security checkpoint|sucuri website firewall)`)
	botCheckMarks = []string{"_cf_chl_opt", "captcha-delivery.com", "px-captcha", "Incapsula incident ID", "errors&#46;edgesuite&#46;net"}
	botCheckPath  = regexp.MustCompile(`^/(challenge|checkpoint|\.well-known/sgcaptcha)/?$`)

	// The words are all of the title, or all but the site's name. A crash's title can mention a password.
	passwordTitle = regexp.MustCompile(`(?i)(^|[-–—|·] )((enter )?(store |site )?password([ -]protected| required)?( site| page)?|(opening|coming) soon)[.!…]*($| [-–—|·] )`)
	passwordMarks = []string{"storefront_password", `action="/password"`, "password_protected_pwd"}
	passwordPath  = regexp.MustCompile(`^(/[A-Za-z-]{2,5})?/(password|login|wp-login\.php)/?$|^/cdn-cgi/access/login`)

	frozenWords = regexp.MustCompile(`(?i)\b(shop|store) (is |has been )?(currently )?(unavailable|frozen|locked|suspended)\b|\bunavailable shop\b`)
)

// botCheckHeaders are how Cloudflare, AWS and Vercel mark a reply as their own.
var botCheckHeaders = []string{"Cf-Mitigated", "X-Amzn-Waf-Action", "X-Vercel-Mitigated"}

// statusSecurityRejection is Shopify's status for a request that it takes for a bot's.
const statusSecurityRejection = 430

// standIn returns what gave a reply in the business's place, or nil.
func standIn(status int, header http.Header, body []byte) error {
	if status == statusSecurityRejection || hasAny(header, botCheckHeaders) {
		return ErrBotCheck
	}
	if status/100 == 3 {
		return redirectTarget(header.Get("Location"))
	}
	body = body[:min(len(body), maxPageScan)]
	saysClosed := status == http.StatusPaymentRequired || status == http.StatusLocked
	if saysClosed && frozenWords.Match(body) {
		return ErrFrozen
	}
	if !isPage(body) {
		return nil
	}
	title := titleOf(body)
	switch {
	case botCheckTitle.MatchString(title), containsAny(body, botCheckMarks):
		return ErrBotCheck
	case passwordTitle.MatchString(title), containsAny(body, passwordMarks):
		return ErrPasswordPage
	case frozenWords.MatchString(title):
		return ErrFrozen
	}
	return nil
}

func redirectTarget(location string) error {
	to, err := url.Parse(location)
	switch {
	case err != nil:
		return nil
	case passwordPath.MatchString(to.Path):
		return ErrPasswordPage
	case botCheckPath.MatchString(to.Path):
		return ErrBotCheck
	}
	return nil
}

func isPage(body []byte) bool {
	return bytes.HasPrefix(bytes.TrimLeft(body, "\ufeff \t\r\n"), []byte("<"))
}

// titleOf returns a page's title whole or not at all, since Scrub would not know
// half of a secret.
func titleOf(page []byte) string {
	match := pageTitle.FindSubmatch(page[:min(len(page), maxPageScan)])
	if match == nil {
		return ""
	}
	return strings.TrimSpace(html.UnescapeString(string(match[1])))
}

func describePage(page []byte) string {
	if title := titleOf(page); title != "" {
		return `an HTML page titled "` + title + `"`
	}
	return "an HTML page"
}

func hasAny(header http.Header, names []string) bool {
	for _, name := range names {
		if header.Get(name) != "" {
			return true
		}
	}
	return false
}

func containsAny(body []byte, marks []string) bool {
	for _, mark := range marks {
		if bytes.Contains(body, []byte(mark)) {
			return true
		}
	}
	return false
}
