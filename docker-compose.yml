# Needs DB_PASSWORD, in the environment or in .env. It goes into a URL, so keep to letters and digits.
services:
  database:
    image: mariadb:11.4
    restart: unless-stopped
    environment:
      MARIADB_DATABASE: wordpress
      MARIADB_USER: wordpress
      MARIADB_PASSWORD: ${DB_PASSWORD:?Set DB_PASSWORD in .env}
      MARIADB_RANDOM_ROOT_PASSWORD: "yes"
    volumes:
      - database:/var/lib/mysql
    healthcheck:
      test: ["CMD", "healthcheck.sh", "--connect", "--innodb_initialized"]
      interval: 5s
      retries: 30

  wordpress:
    image: wordpress:apache
    restart: unless-stopped
    depends_on:
      database:
        condition: service_healthy
    environment:
      WORDPRESS_DB_HOST: database
      WORDPRESS_DB_NAME: wordpress
      WORDPRESS_DB_USER: wordpress
      WORDPRESS_DB_PASSWORD: ${DB_PASSWORD}
    ports:
      - 127.0.0.1:8080:80
    volumes:
      - wordpress:/var/www/html
      - ./wp-plugin/gatehouse:/var/www/html/wp-content/plugins/gatehouse:ro

  sidecar:
    build: .
    restart: unless-stopped
    stop_grace_period: 30s
    depends_on:
      database:
        condition: service_healthy
    environment:
      GATEHOUSE_DATABASE_URL: mysql://wordpress:${DB_PASSWORD}@database/wordpress
      GATEHOUSE_SIDECAR_URL: http://sidecar:8787
      GATEHOUSE_WORDPRESS_URL: http://wordpress
      GATEHOUSE_WOOCOMMERCE_WEBHOOK_SECRET: ${GATEHOUSE_WOOCOMMERCE_WEBHOOK_SECRET:-}
      STRIPE_BR_SECRET_KEY: ${STRIPE_BR_SECRET_KEY:-}
      STRIPE_BR_WEBHOOK_SECRET: ${STRIPE_BR_WEBHOOK_SECRET:-}
      STRIPE_LLC_SECRET_KEY: ${STRIPE_LLC_SECRET_KEY:-}
      STRIPE_LLC_WEBHOOK_SECRET: ${STRIPE_LLC_WEBHOOK_SECRET:-}
      GATEHOUSE_P24_MERCHANT_ID: ${GATEHOUSE_P24_MERCHANT_ID:-}
      GATEHOUSE_P24_POS_ID: ${GATEHOUSE_P24_POS_ID:-}
      GATEHOUSE_P24_API_KEY: ${GATEHOUSE_P24_API_KEY:-}
      GATEHOUSE_P24_CRC_KEY: ${GATEHOUSE_P24_CRC_KEY:-}
      GATEHOUSE_P24_CURRENCIES: ${GATEHOUSE_P24_CURRENCIES:-}
      GATEHOUSE_P24_URL: ${GATEHOUSE_P24_URL:-}
      GATEHOUSE_P24_NOTIFICATION_URL: ${GATEHOUSE_P24_NOTIFICATION_URL:-}
      GATEHOUSE_GATEWAY_CONCURRENCY: ${GATEHOUSE_GATEWAY_CONCURRENCY:-}
    ports:
      - 127.0.0.1:8787:8787
    volumes:
      - releases:/var/lib/gatehouse

volumes:
  database:
  releases:
  wordpress:
