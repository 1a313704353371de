<?xml version="1.0" encoding="UTF-8"?>
<OpenSearchDescription xmlns="http://a9.com/-/spec/opensearch/1.1/">
  <ShortName>XRI</ShortName>
  <Description>Go where an XRI leads</Description>
  <InputEncoding>UTF-8</InputEncoding>
  <Image width="16" height="16" type="image/svg+xml">{{ exchange().base_url }}static/icon.svg</Image>
  <Url type="text/html" method="get" template="{{ exchange().base_url }}?xri={searchTerms}"/>
</OpenSearchDescription>
