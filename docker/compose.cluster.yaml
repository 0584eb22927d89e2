# Added on the main machine, it lets workers on other machines in. Nothing is encrypted, so keep TTP_SERVER private.
services:
  postgres:
    ports:
      - ${TTP_SERVER:?set it to the main machine's private IP address}:5432:5432
  redis:
    ports:
      - ${TTP_SERVER:?set it to the main machine's private IP address}:6379:6379
  api-server:
    ports:
      - ${TTP_SERVER:?set it to the main machine's private IP address}:8080:8080
