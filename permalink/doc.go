// Package permalink builds and parses links that open a business's site with
// items already chosen. A link is for the buyer's browser. Loading it buys
// nothing, and this package never loads one.
//
// [NewBuilder] makes a [Builder] for a business that offers permalinks:
//
//	links, err := permalink.NewBuilder(shop, permalink.Config{})
//	url, err := links.Build(permalink.Link{Request: checkout.Request{LineItems: items}})
//
// Links leak through histories, logs and previews. So [Builder.Build] refuses
// credentials, and by default personal details too. For a link that only the buyer
// will get, set [Config.AllowPersonal].
//
// [HandOff] and [HandOffCart] return the business's own link to a checkout or a
// cart, and build a permalink if there is none. A permalink starts a new purchase,
// so HandOff builds none for a checkout that may have been paid.
package permalink
